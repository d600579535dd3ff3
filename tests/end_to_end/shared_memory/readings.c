/* Sends 24 readings from standard input, taken through probes 31 down to 8, and then their powers. */
#include "jcasd.h"

#include <assert.h>

int main(int count, char **words) {
    float y[24][2], power_db[24];
    uint32_t probes[24];
    jcasd_radio radio;
    jcasd_value beam;
    assert(count == 2 && !jcasd_open(&radio, words[1]) && fread(y, sizeof y, 1, stdin));
    for (int k = 0; k < 24; k++) {
        probes[k] = (uint32_t)(31 - k);
        power_db[k] = 10 * log10f(y[k][0] * y[k][0] + y[k][1] * y[k][1]);
    }
    jcasd_estimate estimates[] = {{.y = y, .shape = {24}, .probes = probes, .probe_count = 24},
                                  {.power_db = power_db, .probes = probes, .probe_count = 24}};
    for (int n = 0; n < 2; n++) {
        assert(!jcasd_ask(&radio, &estimates[n], &beam, 20000000000));
        printf("%g %g\n", jcasd_number(jcasd_get(beam, "comm_deg")),
               jcasd_number(jcasd_get(beam, "explained")));
    }
    jcasd_close(&radio);
    return 0;
}
