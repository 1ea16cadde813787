/* An RTL-SDR with an R820T tuner, in place of librtlsdr. */
#include <errno.h>
#include <stdatomic.h>
#include <string.h>

#include <rtl-sdr.h>

#include "tests/system/sdr/stand_in.h"

struct rtlsdr_dev {
    player samples;
    uint32_t centre_hz;
    int gain;
    atomic_bool cancelled;
};

static rtlsdr_dev_t radio;

uint32_t rtlsdr_get_device_count(void)
{
    return 1;
}

const char *rtlsdr_get_device_name(uint32_t index)
{
    return "Generic RTL2832U OEM";
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *manufact, char *product, char *serial)
{
    manufact[0] = product[0] = '\0';
    memcpy(serial, "1", 2);
    return 0;
}

int rtlsdr_get_index_by_serial(const char *serial)
{
    return 0;
}

int rtlsdr_open(rtlsdr_dev_t **dev, uint32_t index)
{
    *dev = &radio;
    return 0;
}

int rtlsdr_close(rtlsdr_dev_t *dev)
{
    return note("closed", 1);
}

enum rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t *dev)
{
    return RTLSDR_TUNER_R820T;
}

int rtlsdr_set_center_freq(rtlsdr_dev_t *dev, uint32_t freq)
{
    dev->centre_hz = freq;
    return note("centre_hz", freq);
}

uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t *dev)
{
    return dev->centre_hz;
}

int rtlsdr_set_freq_correction(rtlsdr_dev_t *dev, int ppm)
{
    return note("correction_ppm", ppm);
}

int rtlsdr_get_freq_correction(rtlsdr_dev_t *dev)
{
    return 0;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t *dev, int *gains)
{
    static const int tenths_db[] = {0, 87, 166, 254, 338, 421, 496};
    if (gains)
        memcpy(gains, tenths_db, sizeof tenths_db);
    return sizeof tenths_db / sizeof *tenths_db;
}

int rtlsdr_set_tuner_gain(rtlsdr_dev_t *dev, int gain)
{
    dev->gain = gain;
    return note("gain_db", gain / 10.0);
}

int rtlsdr_get_tuner_gain(rtlsdr_dev_t *dev)
{
    return dev->gain;
}

int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *dev, int manual)
{
    return note("manual_gain", manual);
}

int rtlsdr_set_sample_rate(rtlsdr_dev_t *dev, uint32_t rate)
{
    if (rate <= 225000 || rate > 3200000 || (rate > 300000 && rate <= 900000))
        return -EINVAL;
    dev->samples.rate_hz = rate;
    return note("rate_hz", rate);
}

uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t *dev)
{
    return (uint32_t)dev->samples.rate_hz;
}

int rtlsdr_reset_buffer(rtlsdr_dev_t *dev)
{
    return 0;
}

int rtlsdr_read_async(rtlsdr_dev_t *dev, rtlsdr_read_async_cb_t cb, void *ctx, uint32_t buf_num,
                      uint32_t buf_len)
{
    uint8_t *bytes = malloc(buf_len);
    while (bytes && !dev->cancelled) {
        play(&dev->samples, bytes, buf_len);
        cb(bytes, buf_len, ctx);
    }
    free(bytes);
    return 0;
}

int rtlsdr_cancel_async(rtlsdr_dev_t *dev)
{
    dev->cancelled = true;
    return 0;
}
