#include "blocks/sinks/terminal_sink/screen.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define PLAIN "\033[0m"
#define BOLD "\033[0;1m"
#define DIM "\033[0;2m"
#define RED "\033[0;1;31m"
#define GREEN "\033[0;32m"
#define YELLOW "\033[0;33m"
#define CYAN "\033[0;36m"

static const double faintest_echo_db = -90, loudest_echo_db = -10;
static const double notice_s = 3;

static void append(eb_screen *screen, const char *text)
{
    size_t length = strlen(text);
    if (screen->length + length < sizeof screen->text) {
        memcpy(screen->text + screen->length, text, length + 1);
        screen->length += length;
    }
}

static void ink(eb_screen *screen, const char *code)
{
    if (screen->terminal.colour)
        append(screen, code);
}

/* The last column stays empty, because terminals differ on when writing there wraps. */
static int room(const eb_screen *screen)
{
    int columns = screen->terminal.columns - 1;
    return (columns < EB_PLOT_MOST_COLUMNS ? columns : EB_PLOT_MOST_COLUMNS) - screen->used;
}

static void put_sign(eb_screen *screen, const char *unicode, char ascii)
{
    if (room(screen) < 1)
        return;
    append(screen, screen->terminal.unicode && unicode ? unicode : (char[]){ascii, '\0'});
    screen->used++;
}

static void put(eb_screen *screen, const char *text)
{
    for (; *text; text++)
        put_sign(screen, NULL, *text);
}

static void put_number(eb_screen *screen, int width, double value)
{
    char text[16];
    if (fabs(value) < 1e6)
        (void)snprintf(text, sizeof text, "%*.0f", width, value);
    else
        (void)snprintf(text, sizeof text, "%*s", width, "--");
    put(screen, text);
}

/* Left out if it does not fit. */
static void put_at_right(eb_screen *screen, const char *text)
{
    if (room(screen) < (int)strlen(text) + 2)
        return;
    while (room(screen) > (int)strlen(text))
        put(screen, " ");
    ink(screen, DIM);
    put(screen, text);
}

static void start_line(eb_screen *screen)
{
    ink(screen, PLAIN);
    append(screen, "\033[K\r\n");
    screen->used = 0;
    screen->lines++;
}

static bool shows_rhythm(const eb_monitor *monitor)
{
    return monitor->is_rhythm_rate && isfinite(eb_monitor_heart_rate_bpm(monitor));
}

static void draw_figures(eb_screen *screen, const eb_monitor *monitor)
{
    static const char *const state_inks[] = {CYAN, GREEN, YELLOW, DIM};
    start_line(screen);
    bool wide = room(screen) >= 58;
    ink(screen, RED);
    put_sign(screen, "♥", '*');
    ink(screen, PLAIN);
    put(screen, wide ? " Heart" : "");
    put(screen, shows_rhythm(monitor) ? "~" : wide ? " " : "");
    ink(screen, BOLD);
    put_number(screen, 3, eb_monitor_heart_rate_bpm(monitor));
    ink(screen, PLAIN);
    put(screen, wide ? " bpm    Breathing " : " bpm  ");
    ink(screen, BOLD);
    put_number(screen, 2, eb_monitor_breath_rate_bpm(monitor));
    ink(screen, PLAIN);
    put(screen, wide ? " /min    " : "/min  ");
    ink(screen, state_inks[monitor->state]);
    put(screen, eb_monitor_state_names[monitor->state]);

    char clock[32];
    long seconds = (long)fmin(1e9, monitor->now_s);
    (void)snprintf(clock, sizeof clock, "%ld:%02ld:%02ld", seconds / 3600, seconds / 60 % 60,
                   seconds % 60);
    put_at_right(screen, clock);
}

static void put_cell(eb_screen *screen, unsigned dots)
{
    const unsigned top = 0x09, middle = 0x36, bottom = 0xC0;
    char braille[] = {(char)0xE2, (char)(0xA0 | dots >> 6), (char)(0x80 | (dots & 0x3F)), '\0'};
    if (!dots)
        put(screen, " ");
    else if (dots & top)
        put_sign(screen, braille, dots & bottom ? '|' : '\'');
    else
        put_sign(screen, braille, dots & middle ? '-' : '.');
}

static void draw_plot(eb_screen *screen, const eb_plot *plot, bool locked)
{
    for (int row = 0; row < plot->rows; row++) {
        start_line(screen);
        ink(screen, locked ? GREEN : DIM);
        for (int column = 0; column < plot->columns; column++)
            put_cell(screen, plot->dots[row][column]);
    }
    start_line(screen);
    ink(screen, RED);
    for (int column = 0; column < plot->columns; column++)
        put_sign(screen, plot->has_beat[column] ? "▲" : NULL, plot->has_beat[column] ? '^' : ' ');
}

static void draw_echo(eb_screen *screen, const eb_monitor *monitor, const eb_plot *plot)
{
    start_line(screen);
    if (monitor->baseband) {
        double echo_db = eb_monitor_echo_db(monitor);
        double share = (echo_db - faintest_echo_db) / (loudest_echo_db - faintest_echo_db);
        int cells = room(screen) >= 45 ? 32 : room(screen) - 13;
        put(screen, "Echo ");
        for (int cell = 0; cell < cells; cell++) {
            bool lit = cell < share * cells;
            ink(screen, lit ? CYAN : DIM);
            put_sign(screen, lit ? "█" : "·", lit ? '#' : '.');
        }
        ink(screen, PLAIN);
        put_number(screen, 5, echo_db);
        put(screen, " dB");
    }
    char scale[64];
    bool in_mm = isfinite(plot->height) && strcmp(monitor->trace.unit, "mm") == 0;
    int used = snprintf(scale, sizeof scale, "%.1f s wide", plot->columns * plot->column_s);
    if (in_mm)
        (void)snprintf(scale + used, sizeof scale - (size_t)used, ", %.2f mm high", plot->height);
    put_at_right(screen, scale);
}

static void draw_advice(eb_screen *screen, const eb_monitor *monitor)
{
    static const char *const advice[] = {"Looking for a pulse. Keep still.", "",
                                         "Movement hides the pulse. Keep still.",
                                         "Nobody in view. Aim for the strongest echo."};
    start_line(screen);
    bool clipped = monitor->now_s - monitor->clipped_s < notice_s;
    bool lost = monitor->now_s - monitor->lost_s < notice_s;
    ink(screen, clipped || lost ? YELLOW : PLAIN);
    put(screen, clipped ? "The input is clipping. Lower its gain."
                : lost  ? "Samples were lost."
                : shows_rhythm(monitor)
                    ? "The rate is from the rhythm; beats are too faint to time."
                    : advice[monitor->state]);
    put_at_right(screen, "Ctrl-C stops");
}

/* On a low terminal the advice goes first, then the trace, the beats and the echo. */
void eb_screen_draw(eb_screen *screen, const eb_monitor *monitor, const eb_terminal *terminal)
{
    screen->length = 0;
    screen->lines = screen->used = 0;
    screen->terminal = *terminal;
    int lines = terminal->rows - 1;
    bool roomy = screen->ends_with_advice = lines >= 9;
    int plot_rows = monitor->displacement ? (int)fmin(lines - (roomy ? 6 : 3), 14) : 0;
    eb_plot plot;
    eb_plot_draw(&plot, monitor, room(screen) > 0 ? room(screen) : 0, plot_rows);

    append(screen, "\r");
    if (lines >= 1)
        draw_figures(screen, monitor);
    if (roomy)
        start_line(screen);
    if (lines >= 3)
        draw_plot(screen, &plot, monitor->state == EB_LOCKED);
    if (roomy)
        start_line(screen);
    if (lines >= 2)
        draw_echo(screen, monitor, &plot);
    if (roomy)
        draw_advice(screen, monitor);
    ink(screen, PLAIN);
    append(screen, "\033[J");
}
