/* A radio that sends 16 × 16 estimates at a fixed rate without waiting, and times the beams that it
 * gets: stream NAME CHANNELS.cf32 RATE_HZ PACKETS. It prints each round trip, in nanoseconds. */
#include "jcasd.h"

enum { ROWS = 16, ELEMENTS = 16, MOST_CHANNELS = 1024, LAST_WAIT_NS = 100000000 };
static float channels[MOST_CHANNELS][ROWS][ELEMENTS][2];

int main(int count, char **words) {
    jcasd_radio radio;
    FILE *file = count == 5 ? fopen(words[2], "rb") : NULL;
    if (!file || jcasd_open(&radio, words[1])) return 2;
    size_t known = fread(channels, sizeof channels[0], MOST_CHANNELS, file), heard = 0;
    int64_t period_ns = 1000000000 / atol(words[3]), packets = atol(words[4]);
    int64_t *trips_ns = calloc(packets, sizeof *trips_ns), due_ns = jcasd_now_ns();
    for (int64_t seq = 0; seq < packets; seq++) {
        int64_t sent_ns = jcasd_now_ns();
        jcasd_estimate estimate = {
            .seq = seq, .h = channels[seq % known], .shape = {ROWS, ELEMENTS}, .t_ns = &sent_ns};
        if (jcasd_send(&radio, &estimate)) return 1;
        /* A radio's packets do not come in a burst after its host has stalled. */
        if (sent_ns - due_ns > period_ns / 10) due_ns = sent_ns;
        due_ns += seq + 1 < packets ? period_ns : LAST_WAIT_NS;
        for (jcasd_value beam; jcasd_now_ns() < due_ns;)
            if (!jcasd_receive(&radio, &beam, due_ns - jcasd_now_ns()))
                trips_ns[heard++] = jcasd_now_ns() - jcasd_int(jcasd_get(beam, "t_ns"));
    }
    for (size_t index = 0; index < heard; index++) printf("%ld\n", (long)trips_ns[index]);
    jcasd_close(&radio);
    return 0;
}
