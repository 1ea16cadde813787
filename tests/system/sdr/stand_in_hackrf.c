/* A HackRF One that receives, in place of libhackrf. */
#include <pthread.h>
#include <stdatomic.h>

#include <libhackrf/hackrf.h>

#include "tests/system/sdr/stand_in.h"

enum {
    TRANSFER_BYTES = 262144
};

struct hackrf_device {
    player samples;
    pthread_t thread;
    atomic_bool streaming;
    hackrf_sample_block_cb_fn callback;
    void *context;
};

static hackrf_device radio;

int hackrf_init(void)
{
    return HACKRF_SUCCESS;
}

int hackrf_exit(void)
{
    return HACKRF_SUCCESS;
}

hackrf_device_list_t *hackrf_device_list(void)
{
    static hackrf_device_list_t list = {.devicecount = 1};
    return &list;
}

void hackrf_device_list_free(hackrf_device_list_t *list)
{
}

int hackrf_device_list_open(hackrf_device_list_t *list, int idx, hackrf_device **device)
{
    *device = &radio;
    return HACKRF_SUCCESS;
}

int hackrf_open_by_serial(const char *const desired_serial_number, hackrf_device **device)
{
    *device = &radio;
    return HACKRF_SUCCESS;
}

int hackrf_close(hackrf_device *device)
{
    return HACKRF_SUCCESS;
}

int hackrf_board_id_read(hackrf_device *device, uint8_t *value)
{
    *value = 2; /* HackRF One, whose name in the header changes between versions */
    return HACKRF_SUCCESS;
}

int hackrf_version_string_read(hackrf_device *device, char *version, uint8_t length)
{
    version[0] = '\0';
    return HACKRF_SUCCESS;
}

int hackrf_board_partid_serialno_read(hackrf_device *device,
                                      read_partid_serialno_t *read_partid_serialno)
{
    *read_partid_serialno = (read_partid_serialno_t){0};
    return HACKRF_SUCCESS;
}

int hackrf_set_freq(hackrf_device *device, const uint64_t freq_hz)
{
    return note("centre_hz", (double)freq_hz);
}

int hackrf_set_sample_rate(hackrf_device *device, const double freq_hz)
{
    device->samples.rate_hz = freq_hz;
    return note("rate_hz", freq_hz);
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device *device, const uint32_t bandwidth_hz)
{
    return note("bandwidth_hz", bandwidth_hz);
}

int hackrf_set_amp_enable(hackrf_device *device, const uint8_t value)
{
    return note("amplifier", value);
}

int hackrf_set_lna_gain(hackrf_device *device, uint32_t value)
{
    return value > 40 ? HACKRF_ERROR_INVALID_PARAM : note("lna_db", value & ~7U);
}

int hackrf_set_vga_gain(hackrf_device *device, uint32_t value)
{
    return value > 62 ? HACKRF_ERROR_INVALID_PARAM : note("vga_db", value & ~1U);
}

static void *receive(void *user)
{
    static uint8_t bytes[TRANSFER_BYTES];
    hackrf_device *device = user;
    hackrf_transfer transfer = {.device = device,
                                .buffer = bytes,
                                .buffer_length = sizeof bytes,
                                .valid_length = sizeof bytes,
                                .rx_ctx = device->context};
    while (device->streaming) {
        play(&device->samples, bytes, sizeof bytes);
        device->callback(&transfer);
    }
    return NULL;
}

int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *rx_ctx)
{
    device->callback = callback;
    device->context = rx_ctx;
    device->streaming = true;
    return pthread_create(&device->thread, NULL, receive, device) ? HACKRF_ERROR_THREAD
                                                                  : HACKRF_SUCCESS;
}

int hackrf_is_streaming(hackrf_device *device)
{
    return device->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

int hackrf_stop_rx(hackrf_device *device)
{
    if (atomic_exchange(&device->streaming, false))
        pthread_join(device->thread, NULL);
    return HACKRF_SUCCESS;
}
