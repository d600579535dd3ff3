/* A radio on the daemon's own host, through shared memory: 16-bit I/Q in, codes out.
 *
 *   jcasd header > jcasd.h
 *   cc -O2 -I. mailbox_radio.c -o mailbox_radio -lm
 *   ./mailbox_radio [NAME]
 */
#include "jcasd.h"

enum { ELEMENTS = 16, PACKETS = 21, BEAM_WAIT_NS = 2000000000 };

/* Stands in for the register writes. */
static void apply(int seq, double link_deg, jcasd_value beam) {
    const char *fields[] = {"phase", "gain"};
    int32_t codes[ELEMENTS];
    printf("seq %d link %.2f scan %.2f", seq, link_deg, jcasd_number(jcasd_get(beam, "scan_deg")));
    for (int field = 0; field < 2; field++) {
        size_t count = jcasd_codes(beam, fields[field], codes, ELEMENTS);
        printf(" %s", fields[field]);
        for (size_t m = 0; m < count; m++) printf(" %d", codes[m]);
    }
    putchar('\n');
}

int main(int argc, char **argv) {
    jcasd_radio radio;
    int error = jcasd_open(&radio, argc > 1 ? argv[1] : "north");
    for (int seq = 0; seq < PACKETS && !error; seq++) {
        int16_t iq[ELEMENTS][2]; /* stands in for the FPGA's estimate: one path that moves */
        for (int m = 0; m < ELEMENTS; m++) {
            double phase = M_PI * m * sin((-30 + 3 * seq) * M_PI / 180);
            iq[m][0] = (int16_t)lround(8000 * cos(phase));
            iq[m][1] = (int16_t)lround(8000 * sin(phase));
        }
        jcasd_estimate estimate = {.seq = seq, .h = iq, .dtype = JCASD_CINT16, .shape = {ELEMENTS}};
        jcasd_value beam;
        if ((error = jcasd_ask(&radio, &estimate, &beam, BEAM_WAIT_NS))) break;

        /* With beam.table, one message has an entry for each scan direction. */
        double link_deg = jcasd_number(jcasd_get(beam, "comm_deg"));
        jcasd_value table = jcasd_get(beam, "table"), entry = jcasd_item(table, 0);
        if (!table.at) apply(seq, link_deg, beam);
        for (size_t left = jcasd_count(table); left; left--, entry = jcasd_next(entry))
            apply(seq, link_deg, entry);
    }
    jcasd_close(&radio);
    if (error) fprintf(stderr, "no beam: %s\n", strerror(-error));
    return error != 0;
}
