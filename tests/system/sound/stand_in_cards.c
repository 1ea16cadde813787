/* Preloaded, this shows the real PortAudio and ALSA some cards that the kernel does not have. Their
 * samples go through ALSA's device "default". $BUSY lists what another program holds, as in
 * "hw:1,0<" for an input and "hw:1,0>" for an output. */
#include <alsa/asoundlib.h>
#include <dlfcn.h>
#include <stdbool.h>

enum {
    CARDS = 4,
    DEVICES = 2,
};

static const struct {
    const char *name, *ways[DEVICES];
} cards[CARDS] = {
    {"Onboard", {"<>"}},
    {"Scarlett 2i2 USB", {"<>"}},
    {"Split", {"<", ">"}},
    {"Ultramic USB", {"<"}},
};

static int open_card;

static char sign_of(snd_pcm_stream_t stream)
{
    return stream == SND_PCM_STREAM_CAPTURE ? '<' : '>';
}

int snd_card_next(int *card)
{
    *card = *card + 1 < CARDS ? *card + 1 : -1;
    return 0;
}

int snd_ctl_open(snd_ctl_t **ctl, const char *name, int mode)
{
    open_card = name[strlen("hw:")] - '0';
    *ctl = (snd_ctl_t *)&open_card;
    return 0;
}

int snd_ctl_close(snd_ctl_t *ctl)
{
    return 0;
}

int snd_ctl_card_info(snd_ctl_t *ctl, snd_ctl_card_info_t *info)
{
    return 0;
}

const char *snd_ctl_card_info_get_name(const snd_ctl_card_info_t *obj)
{
    return cards[open_card].name;
}

int snd_ctl_pcm_next_device(snd_ctl_t *ctl, int *device)
{
    *device = *device + 1 < DEVICES && cards[open_card].ways[*device + 1] ? *device + 1 : -1;
    return 0;
}

int snd_ctl_pcm_info(snd_ctl_t *ctl, snd_pcm_info_t *info)
{
    const char *ways = cards[open_card].ways[snd_pcm_info_get_device(info)];
    return strchr(ways, sign_of(snd_pcm_info_get_stream(info))) ? 0 : -ENOENT;
}

const char *snd_pcm_info_get_name(const snd_pcm_info_t *obj)
{
    return "Audio";
}

int snd_pcm_open(snd_pcm_t **pcm, const char *name, snd_pcm_stream_t stream, int mode)
{
    __typeof__(snd_pcm_open) *real = dlsym(RTLD_NEXT, "snd_pcm_open");
    char way[64];
    (void)snprintf(way, sizeof way, "%s%c", name, sign_of(stream));
    const char *busy = getenv("BUSY");
    if (busy && strstr(busy, way))
        return -EBUSY;
    return real(pcm, strncmp(name, "hw:", strlen("hw:")) == 0 ? "default" : name, stream, mode);
}
