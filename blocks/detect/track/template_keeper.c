#include "blocks/detect/track/template_keeper.h"

#include <math.h>

#include "blocks/dsp/activity.h"

static const double LOST_S = 2.4; /* of still signal with no beat, before a new search */
static const double NEWEST_S = 5;
static const double RAREST_CHALLENGE_S = 600;

bool eb_keeper_init(eb_template_keeper *k, eb_host *host, const eb_feature_history *h,
                    double memory_s, double least_support)
{
    k->history = h;
    k->least_support = least_support;
    k->memory = eb_history_frames_in(h, memory_s);
    return eb_learner_init(&k->learner, host, h, (size_t)k->memory) &&
           eb_search_init(&k->search, host, &k->learner, (size_t)k->memory) &&
           eb_template_init(&k->learnt, host, h) && eb_template_init(&k->anchor, host, h) &&
           eb_template_init(&k->found, host, h);
}

static eb_frames remembered_since(const eb_template_keeper *k, int64_t first)
{
    int64_t now = eb_history_ready(k->history);
    return (eb_frames){eb_later(first, now - k->memory), now};
}

/* Learning finds some support in any noise: up to 1.7 nats a second in trials, and more where it
 * may choose any rhythm. In a room that seems empty, what repeats is probably a machine. */
static double needed_support(const eb_template_keeper *k, const eb_template *t, eb_frames frames)
{
    const double chance_per_s = 2.2, more_per_spread = 8, more_if_empty = 3;
    double empty_s = (double)eb_history_count(k->history, frames, EB_NOBODY) / k->history->rate_hz;
    double seconds = eb_history_usable_s(k->history, frames) + more_if_empty * empty_s;
    return k->least_support + (chance_per_s + more_per_spread * t->rhythm.spread) * seconds;
}

static bool is_sure(const eb_template_keeper *k, eb_frames frames)
{
    return k->learnt.support > 3 * needed_support(k, &k->learnt, frames);
}

/* A young or doubtful template gains from every new beat. A sure one only has to keep up. */
static void plan_refresh(eb_template_keeper *k, eb_frames frames)
{
    int64_t age = frames.end - k->valid_from;
    k->next_refresh = frames.end + (is_sure(k, frames) ? eb_earlier(age / 2, k->memory * 2 / 3)
                                                       : eb_earlier(age / 8, k->memory / 10));
    k->changed = true;
}

/* Left to itself the beat would creep along the window, and its times with it. So it is held to
 * the first template of its kind. */
static void hold_to_anchor(eb_template_keeper *k)
{
    const double most_creep_s = 0.04;
    double lag_s = eb_template_lag_s(&k->found, &k->anchor, k->history, most_creep_s);
    if (isnan(lag_s))
        eb_template_copy(&k->anchor, &k->found, k->history);
    else
        eb_learner_average(&k->learner, &k->found, lag_s);
}

static void refresh(eb_template_keeper *k)
{
    const double enough_to_stay = 0.7;
    eb_frames frames = remembered_since(k, k->valid_from);
    eb_template_copy(&k->found, &k->learnt, k->history);
    eb_learner_find(&k->learner, &k->found, frames);
    eb_learner_average(&k->learner, &k->found, 0);
    if (k->found.support > enough_to_stay * needed_support(k, &k->found, frames)) {
        hold_to_anchor(k);
        eb_template_copy(&k->learnt, &k->found, k->history);
    } else if (eb_history_usable_s(k->history, frames) > 2 * LOST_S) {
        k->locked = false;
    }
    plan_refresh(k, frames);
}

/* Takes what the search found, timed like the beats that are out already if it can be. */
static void adopt(eb_template_keeper *k, eb_frames frames, int64_t reported)
{
    const eb_feature_history *h = k->history;
    /* A fast heart's window holds its next beat too, which would do as well. */
    double reach_s = fmin((double)h->after / h->rate_hz,
                          fmin(k->anchor.rhythm.period_s, k->found.rhythm.period_s) / 2);
    double lag_s = reported ? eb_template_lag_s(&k->found, &k->anchor, h, reach_s) : NAN;
    if (isnan(lag_s))
        k->unlike = true;
    else
        eb_learner_average(&k->learner, &k->found, lag_s);
    eb_template_copy(&k->learnt, &k->found, h);
    eb_template_copy(&k->anchor, &k->found, h);
    k->locked = true;
    k->searched_rhythm = k->learnt.rhythm;
    k->valid_from = frames.first;
    k->seen_until = frames.end;
    k->next_challenge = frames.end + (frames.end - frames.first) / 2;
    plan_refresh(k, frames);
}

/* As the rate changes, refreshing may take in the dicrotic wave and then hold on to it. */
static bool rhythm_has_changed(const eb_template_keeper *k)
{
    const eb_rhythm *now = &k->learnt.rhythm, *then = &k->searched_rhythm;
    return fabs(now->period_s / then->period_s - 1) > 0.15 || now->spread > 2 * then->spread;
}

static bool search_finds_pulse(eb_template_keeper *k, eb_frames frames)
{
    eb_search_run(&k->search, &k->found, frames);
    return k->found.support > needed_support(k, &k->found, frames);
}

static void challenge(eb_template_keeper *k, int64_t reported)
{
    refresh(k);
    k->searched_rhythm = k->learnt.rhythm;
    eb_frames frames = remembered_since(k, k->valid_from);
    int64_t age = frames.end - k->valid_from;
    int64_t rarest = eb_history_frames_in(k->history, RAREST_CHALLENGE_S);
    k->next_challenge = frames.end + (is_sure(k, frames) ? eb_earlier(3 * age, rarest)
                                                         : eb_earlier(age, k->memory) / 3);
    if (!search_finds_pulse(k, frames))
        return;
    /* Once beats are out, another view of the same rhythm may shift them, and must be worth that.
     */
    bool same_rhythm = fabs(k->found.rhythm.period_s / k->learnt.rhythm.period_s - 1) < 0.2;
    double margin = same_rhythm && reported > k->valid_from ? 1.5 : 1;
    if (!k->locked || k->found.support > margin * k->learnt.support)
        adopt(k, frames, reported);
}

static bool sees_beat_in(eb_template_keeper *k, eb_frames frames)
{
    const double of_typical = 0.3;
    eb_candidate *peaks = k->learner.beats;
    size_t count = eb_template_match(peaks, &k->learnt, k->history, frames, k->learner.products);
    while (count--) {
        if (peaks[count].evidence > of_typical * k->learnt.typical) {
            k->seen_until = eb_history_frames_in(k->history, peaks[count].t_s) + k->history->after;
            return true;
        }
    }
    return false;
}

/* Only the last beat matters, and only when it is old, so most frames need no matching. */
static void look_for_last_beat(eb_template_keeper *k, int64_t now)
{
    if (now - k->seen_until < eb_history_frames_in(k->history, LOST_S))
        return;
    eb_frames rest = remembered_since(k, eb_later(k->looked_until, k->seen_until));
    rest.end =
        eb_later(rest.first, now - eb_history_frames_in(k->history, k->learnt.rhythm.period_s));
    if (!sees_beat_in(k, (eb_frames){rest.end, now}))
        sees_beat_in(k, rest);
    k->looked_until = now;
}

/* A clear pulse that has just begun must not wait until it outweighs all the nothing before it.
 * This test is made again and again, so it is stricter. */
static void search_newest(eb_template_keeper *k, int64_t reported)
{
    const double stricter = 1.5;
    int64_t now = eb_history_ready(k->history);
    eb_frames frames = {now - eb_history_frames_in(k->history, NEWEST_S), now};
    eb_search_run(&k->search, &k->found, frames);
    if (k->found.support > stricter * needed_support(k, &k->found, frames))
        adopt(k, frames, reported);
}

void eb_keeper_review(eb_template_keeper *k, int64_t reported)
{
    int64_t now = eb_history_ready(k->history);
    if (k->locked)
        look_for_last_beat(k, now);
    eb_frames unseen = remembered_since(k, k->seen_until);
    double unseen_s = eb_history_usable_s(k->history, unseen);
    if (unseen_s >= LOST_S && now >= k->next_search) {
        /* The longer there has been nothing, the less another second adds. */
        k->next_search = now + eb_history_frames_in(k->history, unseen_s / 10);
        if (search_finds_pulse(k, unseen))
            adopt(k, unseen, reported);
    }
    if (k->seen_until < now && unseen_s > NEWEST_S + 1)
        search_newest(k, reported);
    if (k->locked && (now >= k->next_challenge || rhythm_has_changed(k)))
        challenge(k, reported);
    else if (k->locked && now >= k->next_refresh)
        refresh(k);
}

void eb_keeper_conclude(eb_template_keeper *k, int64_t reported)
{
    k->next_search = k->next_refresh = 0;
    eb_keeper_review(k, reported);
}
