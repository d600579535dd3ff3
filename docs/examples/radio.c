/* A radio on libzmq, as an FPGA host would write it: 16-bit I/Q in, phase and gain codes out.
 *
 *   cc radio.c -o radio $(pkg-config --cflags --libs libzmq msgpack) -lm
 *   ./radio [ESTIMATES_ADDRESS BEAMS_ADDRESS]
 *
 * Newer releases of the msgpack library are called msgpack-c in pkg-config.
 */
#include <math.h>
#include <msgpack.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <zmq.h>

enum { ELEMENTS = 16, PACKETS = 21, BEAM_WAIT_MS = 1000 };

/* Stands in for the FPGA's estimate: one path, as I then Q. The host is little-endian. */
static void estimate_channel(double deg, int16_t iq[ELEMENTS][2]) {
    for (int m = 0; m < ELEMENTS; m++) {
        double phase = M_PI * m * sin(deg * M_PI / 180);
        iq[m][0] = (int16_t)lround(8000 * cos(phase));
        iq[m][1] = (int16_t)lround(8000 * sin(phase));
    }
}

static void pack_text(msgpack_packer *packer, const char *text) {
    msgpack_pack_str_with_body(packer, text, strlen(text));
}

static void send_estimate(void *socket, msgpack_sbuffer *buffer, uint64_t seq,
                          int16_t iq[ELEMENTS][2]) {
    msgpack_packer packer;
    msgpack_sbuffer_clear(buffer);
    msgpack_packer_init(&packer, buffer, msgpack_sbuffer_write);
    msgpack_pack_map(&packer, 4);
    pack_text(&packer, "seq");
    msgpack_pack_uint64(&packer, seq);
    pack_text(&packer, "shape");
    msgpack_pack_array(&packer, 1);
    msgpack_pack_int(&packer, ELEMENTS);
    pack_text(&packer, "dtype");
    pack_text(&packer, "cint16");
    pack_text(&packer, "h");
    msgpack_pack_bin_with_body(&packer, iq, ELEMENTS * sizeof iq[0]);
    zmq_send(socket, buffer->data, buffer->size, ZMQ_DONTWAIT);
}

/* The value under a key, or nil. Look keys up by name: a beam may gain keys. */
static msgpack_object find(msgpack_object map, const char *name) {
    for (uint32_t i = 0; map.type == MSGPACK_OBJECT_MAP && i < map.via.map.size; i++) {
        msgpack_object key = map.via.map.ptr[i].key;
        if (key.type == MSGPACK_OBJECT_STR && key.via.str.size == strlen(name) &&
            memcmp(key.via.str.ptr, name, key.via.str.size) == 0)
            return map.via.map.ptr[i].val;
    }
    return (msgpack_object){.type = MSGPACK_OBJECT_NIL};
}

/* Stands in for the register writes. */
static void apply_codes(msgpack_object beam, const char *field) {
    msgpack_object codes = find(find(beam, "codes"), field);
    if (codes.type != MSGPACK_OBJECT_ARRAY) return;
    printf(" %s", field);
    for (uint32_t m = 0; m < codes.via.array.size; m++)
        printf(" %d", (int)codes.via.array.ptr[m].via.i64);
}

static int receive_beam(void *socket) {
    zmq_msg_t frame;
    msgpack_unpacked beam;
    zmq_msg_init(&frame);
    msgpack_unpacked_init(&beam);
    int received = zmq_msg_recv(&frame, socket, 0) >= 0 &&
                   msgpack_unpack_next(&beam, zmq_msg_data(&frame), zmq_msg_size(&frame), NULL) ==
                       MSGPACK_UNPACK_SUCCESS;
    if (received) {
        printf("seq %d link %.2f scan %.2f", (int)find(beam.data, "seq").via.i64,
               find(beam.data, "comm_deg").via.f64, find(beam.data, "scan_deg").via.f64);
        apply_codes(beam.data, "phase");
        apply_codes(beam.data, "gain");
        putchar('\n');
    }
    msgpack_unpacked_destroy(&beam);
    zmq_msg_close(&frame);
    return received;
}

int main(int argc, char **argv) {
    void *context = zmq_ctx_new();
    void *estimates = zmq_socket(context, ZMQ_PUSH), *beams = zmq_socket(context, ZMQ_SUB);
    int yes = 1, no_linger = 0, wait_ms = BEAM_WAIT_MS, answered = 0;
    zmq_setsockopt(estimates, ZMQ_LINGER, &no_linger, sizeof no_linger);
    /* Only the newest estimate and the newest beam are of any use. */
    zmq_setsockopt(estimates, ZMQ_CONFLATE, &yes, sizeof yes);
    zmq_setsockopt(beams, ZMQ_CONFLATE, &yes, sizeof yes);
    zmq_setsockopt(beams, ZMQ_RCVTIMEO, &wait_ms, sizeof wait_ms);
    zmq_setsockopt(beams, ZMQ_SUBSCRIBE, "", 0);
    if (zmq_connect(beams, argc > 2 ? argv[2] : "tcp://127.0.0.1:5551") ||
        zmq_connect(estimates, argc > 1 ? argv[1] : "tcp://127.0.0.1:5550")) {
        fprintf(stderr, "cannot connect: %s\n", zmq_strerror(zmq_errno()));
        return 2;
    }

    msgpack_sbuffer buffer;
    msgpack_sbuffer_init(&buffer);
    for (int seq = 0; seq < PACKETS; seq++) {
        int16_t iq[ELEMENTS][2];
        estimate_channel(-30 + 3 * seq, iq);
        send_estimate(estimates, &buffer, seq, iq);
        answered += receive_beam(beams);
    }
    msgpack_sbuffer_destroy(&buffer);
    zmq_close(estimates);
    zmq_close(beams);
    zmq_ctx_term(context);
    if (!answered) fputs("no beam came: is jcasd running?\n", stderr);
    return !answered;
}
