/* Uses the parts of jcasd.h that the example does not: caller NAME stream|keys */
#include "jcasd.h"

#include <assert.h>

static void stream(jcasd_radio *radio) {
    float h[16][2] = {{1, 0}, {0, 1}};
    jcasd_estimate estimate = {.h = h, .shape = {16}};
    for (jcasd_value beam;; estimate.seq++, usleep(1000)) {
        jcasd_send(radio, &estimate);
        if (jcasd_receive(radio, &beam, 0)) continue;
        printf("%ld\n", (long)jcasd_int(jcasd_get(beam, "seq")));
        fflush(stdout);
    }
}

static void ask_and_print(jcasd_radio *radio, const jcasd_estimate *estimate) {
    jcasd_value beam;
    assert(!jcasd_ask(radio, estimate, &beam, 20000000000));
    printf("%ld %ld %d %d %g", (long)jcasd_int(jcasd_get(beam, "seq")),
           (long)jcasd_int(jcasd_get(beam, "t_ns")), jcasd_is(jcasd_get(beam, "status"), "relaxed"),
           (int)jcasd_int(jcasd_get(beam, "late")), jcasd_number(jcasd_get(beam, "absent")));
    for (size_t index = 0; index < jcasd_count(jcasd_get(beam, "table")); index++) {
        jcasd_value entry = jcasd_item(jcasd_get(beam, "table"), index);
        int32_t codes[8];
        printf(" | %g", jcasd_number(jcasd_get(entry, "scan_deg")));
        for (size_t m = 0, count = jcasd_codes(entry, "phase", codes, 8); m < count; m++)
            printf(" %d", codes[m]);
    }
    putchar('\n');
}

static void keys(jcasd_radio *radio) {
    double y[] = {1, 2, 3, 4, 5, 6, 7, 8}, angles[] = {1.5, -2, 3, 4};
    float powers[] = {-60.5f, 3};
    uint32_t probes[] = {7, 300};
    int64_t t_ns = -5;
    jcasd_estimate none = {.seq = 0}, huge = {.h = y, .shape = {UINT32_MAX, UINT32_MAX, 1 << 30}};
    assert(jcasd_send(radio, &none) == -EINVAL && jcasd_send(radio, &huge) == -EMSGSIZE);
    ask_and_print(radio, &(jcasd_estimate){
        .seq = 1ull << 63, .y = y, .dtype = JCASD_COMPLEX128, .shape = {2, 2}, .probes = probes,
        .probe_count = 2, .comm_deg = angles, .scan_deg = angles + 1, .comm_el_deg = angles + 2,
        .scan_el_deg = angles + 3, .t_ns = &t_ns});
    ask_and_print(radio, &(jcasd_estimate){.seq = 2, .power_db = powers, .probe_count = 2});
}

int main(int count, char **words) {
    jcasd_radio radio;
    assert(count == 3 && !jcasd_open(&radio, words[1]));
    (strcmp(words[2], "stream") ? keys : stream)(&radio);
    jcasd_close(&radio);
    return 0;
}
