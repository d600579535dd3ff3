/* A radio's end of jcasd's shared-memory mailbox, layout 1. docs/shared-memory.md is its manual.
 *
 * One header for C99 or C++, with GCC or Clang on 64-bit little-endian Linux, and nothing to link.
 * Under a strict -std=c99, include it first. A jcasd_radio is for one thread at a time.
 */
#ifndef JCASD_H
#define JCASD_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE
#endif
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* ---- Reading a beam ----------------------------------------------------------------------- */

/* A msgpack value inside a beam. A key that is absent gives a value whose `at` is NULL, and every
 * function here takes one: it has no items, is false, and as a number is NaN or 0. */
typedef struct { const uint8_t *at, *end; } jcasd_value;

enum { JCASD__NONE, JCASD__BOOL, JCASD__INT, JCASD__UINT, JCASD__F32, JCASD__F64, JCASD__BYTES,
       JCASD__ARRAY, JCASD__MAP };
typedef struct { int kind; uint64_t n; const uint8_t *body, *after; } jcasd__token;

/* One value's type, and its number or length. `after` is NULL if it is cut off or unknown. */
static inline jcasd__token jcasd__read(jcasd_value value) {
    jcasd__token token = {JCASD__NONE, 0, NULL, NULL}, bad = token;
    if (!value.at || value.at >= value.end) return bad;
    unsigned tag = *value.at;
    int size = 0;
    if (tag < 0x80) token.kind = JCASD__UINT, token.n = tag;
    else if (tag < 0x90) token.kind = JCASD__MAP, token.n = tag & 15;
    else if (tag < 0xa0) token.kind = JCASD__ARRAY, token.n = tag & 15;
    else if (tag < 0xc0) token.kind = JCASD__BYTES, token.n = tag & 31;
    else if (tag >= 0xe0) token.kind = JCASD__INT, token.n = (uint64_t)tag - 256;
    else if (tag == 0xc2 || tag == 0xc3) token.kind = JCASD__BOOL, token.n = tag & 1;
    else if (tag >= 0xc4 && tag <= 0xc6) token.kind = JCASD__BYTES, size = 1 << (tag - 0xc4);
    else if (tag == 0xca) token.kind = JCASD__F32, size = 4;
    else if (tag == 0xcb) token.kind = JCASD__F64, size = 8;
    else if (tag >= 0xcc && tag <= 0xcf) token.kind = JCASD__UINT, size = 1 << (tag - 0xcc);
    else if (tag >= 0xd0 && tag <= 0xd3) token.kind = JCASD__INT, size = 1 << (tag - 0xd0);
    else if (tag >= 0xd9 && tag <= 0xdb) token.kind = JCASD__BYTES, size = 1 << (tag - 0xd9);
    else if (tag == 0xdc || tag == 0xdd) token.kind = JCASD__ARRAY, size = 2 << (tag - 0xdc);
    else if (tag == 0xde || tag == 0xdf) token.kind = JCASD__MAP, size = 2 << (tag - 0xde);
    else if (tag != 0xc0) return bad;
    if (value.end - value.at <= size) return bad;
    if (size && token.kind == JCASD__INT && value.at[1] >= 0x80) token.n = UINT64_MAX;
    for (int i = 1; i <= size; i++) token.n = token.n << 8 | value.at[i];
    token.body = token.after = value.at + 1 + size;
    if (token.kind >= JCASD__BYTES && token.n > (uint64_t)(value.end - token.body)) return bad;
    if (token.kind == JCASD__BYTES) token.after += token.n;
    return token;
}

/* The value that follows this one: in an array, the next item. Count them with jcasd_count. */
static inline jcasd_value jcasd_next(jcasd_value value) {
    for (uint64_t left = 1; left && value.at; left--) {
        jcasd__token token = jcasd__read(value);
        if (token.kind >= JCASD__ARRAY) left += token.kind == JCASD__MAP ? 2 * token.n : token.n;
        value.at = token.after;
    }
    return value;
}

static inline size_t jcasd_count(jcasd_value array) {
    jcasd__token token = jcasd__read(array);
    return token.kind == JCASD__ARRAY ? token.n : 0;
}

/* It walks from the first item, so go through a long table with jcasd_next. */
static inline jcasd_value jcasd_item(jcasd_value array, size_t index) {
    array.at = index < jcasd_count(array) ? jcasd__read(array).body : NULL;
    while (array.at && index--) array = jcasd_next(array);
    return array;
}

/* The bytes of a bin or a text, with no terminator. */
static inline const uint8_t *jcasd_bytes(jcasd_value value, size_t *length) {
    jcasd__token token = jcasd__read(value);
    *length = token.kind == JCASD__BYTES ? token.n : 0;
    return token.kind == JCASD__BYTES ? token.body : NULL;
}

static inline int jcasd_is(jcasd_value value, const char *text) {
    size_t length;
    const uint8_t *bytes = jcasd_bytes(value, &length);
    return bytes && length == strlen(text) && !memcmp(bytes, text, length);
}

static inline jcasd_value jcasd_get(jcasd_value map, const char *key) {
    jcasd__token token = jcasd__read(map);
    map.at = token.body;
    for (uint64_t left = token.kind == JCASD__MAP ? token.n : 0; left && map.at; left--) {
        if (jcasd_is(map, key)) return jcasd_next(map);
        map = jcasd_next(jcasd_next(map));
    }
    map.at = NULL;
    return map;
}

/* An integer, or a boolean as 0 or 1. */
static inline int64_t jcasd_int(jcasd_value value) {
    jcasd__token token = jcasd__read(value);
    return token.kind <= JCASD__UINT ? (int64_t)token.n : 0;
}

static inline double jcasd_number(jcasd_value value) {
    jcasd__token token = jcasd__read(value);
    double wide;
    float narrow;
    memcpy(&wide, &token.n, sizeof wide);
    memcpy(&narrow, &token.n, sizeof narrow);
    if (token.kind == JCASD__F64) return wide;
    if (token.kind == JCASD__F32) return (double)narrow;
    if (token.kind == JCASD__INT) return (double)(int64_t)token.n;
    return token.kind == JCASD__UINT ? (double)token.n : (double)NAN;
}

/* Copies up to `most` of a field's codes, from a beam or a table's entry. Returns how many. */
static inline size_t jcasd_codes(jcasd_value beam, const char *field, int32_t *codes, size_t most) {
    jcasd_value array = jcasd_get(jcasd_get(beam, "codes"), field), code = jcasd_item(array, 0);
    size_t count = jcasd_count(array) < most ? jcasd_count(array) : most;
    for (size_t i = 0; i < count; i++, code = jcasd_next(code)) codes[i] = (int32_t)jcasd_int(code);
    return count;
}

/* ---- Writing an estimate ------------------------------------------------------------------ */

typedef enum { JCASD_COMPLEX64, JCASD_COMPLEX128, JCASD_CINT16 } jcasd_dtype;

/* The keys of an estimate message. Start from zeros: a NULL is a key that is not sent. */
typedef struct {
    uint64_t seq;
    const void *h, *y;       /* one of these or power_db: samples, real then imaginary */
    jcasd_dtype dtype;
    uint32_t shape[3];       /* of h or y; the axes end at the first 0 */
    const float *power_db;
    const uint32_t *probes;
    uint32_t probe_count;    /* the length of power_db and of probes */
    const double *comm_deg, *scan_deg, *comm_el_deg, *scan_el_deg;
    const int64_t *t_ns;
} jcasd_estimate;

static inline uint8_t *jcasd__put(uint8_t *to, int tag, uint64_t number, int size) {
    *to++ = (uint8_t)tag;
    while (size--) *to++ = (uint8_t)(number >> 8 * size);
    return to;
}

static inline uint8_t *jcasd__put_text(uint8_t *to, const char *text) {
    size_t length = strlen(text);
    *to = (uint8_t)(0xa0 | length);
    memcpy(to + 1, text, length);
    return to + 1 + length;
}

/* Adds a key to the map that begins at `map`, with the start of its value. */
static inline uint8_t *jcasd__put_key(uint8_t *map, uint8_t *to, const char *key, int tag,
                                      uint64_t number, int size) {
    ++*map;
    return jcasd__put(jcasd__put_text(to, key), tag, number, size);
}

static inline size_t jcasd__encode(uint8_t *map, const jcasd_estimate *estimate, int axes,
                                   size_t sample_bytes) {
    static const char *const dtypes[] = {"complex64", "complex128", "cint16"};
    static const char *const angle_keys[] = {"comm_deg", "scan_deg", "comm_el_deg", "scan_el_deg"};
    const double *angles[] = {estimate->comm_deg, estimate->scan_deg, estimate->comm_el_deg,
                              estimate->scan_el_deg};
    const void *samples = estimate->h ? estimate->h : estimate->y;
    uint32_t count = estimate->probe_count;
    uint8_t *to = jcasd__put(map, 0x80, 0, 0);
    to = jcasd__put_key(map, to, "seq", 0xcf, estimate->seq, 8);
    if (samples) {
        to = jcasd__put_key(map, to, "shape", 0x90 | axes, 0, 0);
        for (int axis = 0; axis < axes; axis++) to = jcasd__put(to, 0xce, estimate->shape[axis], 4);
        ++*map;
        to = jcasd__put_text(jcasd__put_text(to, "dtype"), dtypes[estimate->dtype]);
        to = jcasd__put_key(map, to, estimate->h ? "h" : "y", 0xc6, sample_bytes, 4);
        memcpy(to, samples, sample_bytes);
        to += sample_bytes;
    }
    if (estimate->power_db) to = jcasd__put_key(map, to, "power_db", 0xdd, count, 4);
    for (uint32_t i = 0, bits; estimate->power_db && i < count; i++) {
        memcpy(&bits, &estimate->power_db[i], sizeof bits);
        to = jcasd__put(to, 0xca, bits, 4);
    }
    if (estimate->probes) to = jcasd__put_key(map, to, "probes", 0xdd, count, 4);
    for (uint32_t i = 0; estimate->probes && i < count; i++)
        to = jcasd__put(to, 0xce, estimate->probes[i], 4);
    for (int i = 0; i < 4; i++) {
        uint64_t bits;
        if (!angles[i]) continue;
        memcpy(&bits, angles[i], sizeof bits);
        to = jcasd__put_key(map, to, angle_keys[i], 0xcb, bits, 8);
    }
    if (estimate->t_ns) to = jcasd__put_key(map, to, "t_ns", 0xd3, (uint64_t)*estimate->t_ns, 8);
    return (size_t)(to - map);
}

/* ---- The mailbox -------------------------------------------------------------------------- */

enum {
    JCASD_LAYOUT = 1,
    JCASD_ESTIMATE_BYTES = 20 << 20,
    JCASD_BEAM_BYTES = 64 << 20,
    JCASD__SLOTS = 4,
    JCASD__ESTIMATES_HEAD = 1024,
    JCASD__BEAMS_HEAD = 2048,
    JCASD__ESTIMATE_SLOTS = 4096,
    JCASD__BEAM_SLOTS = JCASD__ESTIMATE_SLOTS + JCASD__SLOTS * JCASD_ESTIMATE_BYTES,
    JCASD__FILE_BYTES = JCASD__BEAM_SLOTS + JCASD__SLOTS * JCASD_BEAM_BYTES,
    JCASD__KEY_BYTES = 256,    /* more than an estimate holds beside its arrays */
    JCASD__LOOK_NS = 20000000, /* how often to look for a new daemon */
    JCASD__MOST_RESTS = 64,
    JCASD__LAST_LOCK = 64,
    JCASD__OFD_SETLK = 37,
    JCASD__FUTEX_WAIT = 0,
    JCASD__FUTEX_WAKE = 1
};

typedef struct { uint64_t number, length, checksum, unused[5]; } jcasd__label;
typedef struct {
    uint64_t bell, claimed, unused[6], asleep, taken, unused_too[6];
    jcasd__label labels[JCASD__SLOTS];
} jcasd__ring;

typedef struct {
    int64_t spin_ns; /* yours to set: how long a wait stays awake before it sleeps */
    /* The rest is private. */
    char path[PATH_MAX];
    int file;
    uint8_t *memory;         /* the mailbox, or NULL */
    uint8_t *frame, *beam;   /* the last estimate and the last beam */
    size_t length;           /* of `frame`; 0 once it is answered */
    uint64_t sent[JCASD__SLOTS]; /* the numbers of unanswered estimates, newest first */
    int64_t looked_ns;
    int rests, next_rests;   /* waits that are to sleep at once */
} jcasd_radio;

#define JCASD__LOAD(word) __atomic_load_n(&(word), __ATOMIC_ACQUIRE)
#define JCASD__STORE(word, value) __atomic_store_n(&(word), (value), __ATOMIC_RELEASE)
#define JCASD__COUNT_UP(word) __atomic_add_fetch(&(word), 1, __ATOMIC_SEQ_CST)
#define JCASD__FENCE() __atomic_thread_fence(__ATOMIC_SEQ_CST)

/* The monotonic clock. */
static inline int64_t jcasd_now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static inline jcasd__ring *jcasd__ring_at(const jcasd_radio *radio, int head) {
    return (jcasd__ring *)(void *)(radio->memory + head);
}

/* Of `length` bytes that are followed by zeros up to a whole word. */
static inline uint64_t jcasd__checksum(const uint8_t *bytes, uint64_t length, uint64_t number) {
    uint64_t running = number + length, checksum = running, word;
    for (uint64_t at = 0; at < length; at += 8) {
        memcpy(&word, bytes + at, 8);
        running += word ^ word >> 32;
        checksum += running;
    }
    return checksum;
}

static inline void jcasd__post(jcasd_radio *radio) {
    jcasd__ring *ring = jcasd__ring_at(radio, JCASD__ESTIMATES_HEAD);
    uint64_t taken = JCASD__LOAD(ring->taken) & (UINT64_MAX >> 2);
    uint64_t number = JCASD__COUNT_UP(ring->claimed);
    if (number - taken - 1 > UINT32_MAX) JCASD__STORE(ring->claimed, number = taken + 1);
    size_t slot = number % JCASD__SLOTS;
    jcasd__label *label = &ring->labels[slot];
    jcasd__label *answer = &jcasd__ring_at(radio, JCASD__BEAMS_HEAD)->labels[slot];
    /* A count that was written over can come round to the number of an old beam. */
    if (JCASD__LOAD(answer->number) == number) JCASD__STORE(answer->number, 0);
    JCASD__STORE(label->number, 0);
    JCASD__FENCE();
    memcpy(radio->memory + JCASD__ESTIMATE_SLOTS + slot * JCASD_ESTIMATE_BYTES, radio->frame,
           (radio->length + 7) / 8 * 8);
    label->length = radio->length;
    label->checksum = jcasd__checksum(radio->frame, radio->length, number);
    JCASD__STORE(label->number, number);
    JCASD__COUNT_UP(ring->bell);
    JCASD__FENCE();
    if (JCASD__LOAD(ring->asleep)) {
        JCASD__STORE(ring->asleep, 0);
        syscall(SYS_futex, &ring->bell, JCASD__FUTEX_WAKE, INT_MAX, NULL);
    }
    memmove(radio->sent + 1, radio->sent, sizeof radio->sent - sizeof radio->sent[0]);
    radio->sent[0] = number;
}

static inline void jcasd__detach(jcasd_radio *radio) {
    if (radio->memory) munmap(radio->memory, JCASD__FILE_BYTES);
    if (radio->file >= 0) close(radio->file);
    radio->memory = NULL, radio->file = -1;
    memset(radio->sent, 0, sizeof radio->sent);
}

static inline int jcasd__attach(jcasd_radio *radio) {
    struct { char magic[8]; uint64_t layout; } header;
    struct stat found;
    struct flock lock;
    if (lstat(radio->path, &found)) return errno == ENOENT ? -ENOTCONN : -errno;
    if (!found.st_size) return -ENOTCONN; /* the daemon has yet to say who may open it */
    radio->file = open(radio->path, O_RDWR | O_NOFOLLOW | O_CLOEXEC);
    if (radio->file < 0) return errno == ENOENT ? -ENOTCONN : -errno;
    if (read(radio->file, &header, sizeof header) != sizeof header ||
        memcmp(header.magic, "JCASDBOX", 8) || !header.layout)
        return -ENOTCONN;
    if (header.layout != JCASD_LAYOUT) return -EPROTO;
    if (found.st_size != JCASD__FILE_BYTES) return -ENOTCONN;
    void *memory = mmap(NULL, JCASD__FILE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, radio->file, 0);
    if (memory == MAP_FAILED) return -errno;
    radio->memory = (uint8_t *)memory;
    /* A lock on any free byte has this radio counted in the daemon's status. */
    memset(&lock, 0, sizeof lock);
    lock.l_type = F_WRLCK, lock.l_len = 1;
    while (++lock.l_start <= JCASD__LAST_LOCK && fcntl(radio->file, JCASD__OFD_SETLK, &lock)) {}
    return 0;
}

/* Now and then: moves to the mailbox that is at the path, and gives it the unanswered estimate. */
static inline int jcasd__follow(jcasd_radio *radio, int64_t now_ns) {
    struct stat there, ours;
    if (radio->memory && now_ns - radio->looked_ns < JCASD__LOOK_NS) return 0;
    radio->looked_ns = now_ns;
    if (radio->memory && !lstat(radio->path, &there) && !fstat(radio->file, &ours) &&
        there.st_ino == ours.st_ino && there.st_dev == ours.st_dev)
        return 0;
    jcasd__detach(radio);
    int error = jcasd__attach(radio);
    if (error) jcasd__detach(radio);
    else if (radio->length) jcasd__post(radio);
    return error;
}

/* Copies the beam for the newest of the first `depth` unanswered estimates that has one. */
static inline int jcasd__take(jcasd_radio *radio, int depth, jcasd_value *beam) {
    for (int age = 0; age < depth && radio->sent[age]; age++) {
        uint64_t number = radio->sent[age], slot = number % JCASD__SLOTS;
        jcasd__label *label = &jcasd__ring_at(radio, JCASD__BEAMS_HEAD)->labels[slot];
        if (JCASD__LOAD(label->number) != number) continue;
        uint64_t length = JCASD__LOAD(label->length), checksum = JCASD__LOAD(label->checksum);
        if (length > JCASD_BEAM_BYTES) continue;
        memcpy(radio->beam, radio->memory + JCASD__BEAM_SLOTS + slot * JCASD_BEAM_BYTES,
               (length + 7) / 8 * 8);
        JCASD__FENCE();
        if (JCASD__LOAD(label->number) != number ||
            jcasd__checksum(radio->beam, length, number) != checksum)
            continue;
        if (!age) radio->length = 0;
        while (age < JCASD__SLOTS) radio->sent[age++] = 0;
        beam->at = radio->beam, beam->end = radio->beam + length;
        return 1;
    }
    return 0;
}

static inline int jcasd__await(jcasd_radio *radio, int depth, jcasd_value *beam, int64_t most_ns) {
    int64_t spin_ns = radio->rests ? 0 : radio->spin_ns;
    if (radio->rests && most_ns > 0) radio->rests--;
    beam->at = beam->end = NULL;
    for (int64_t began_ns = jcasd_now_ns(), now_ns = began_ns;; now_ns = jcasd_now_ns()) {
        int error = jcasd__follow(radio, now_ns);
        jcasd__ring *ring = error ? NULL : jcasd__ring_at(radio, JCASD__BEAMS_HEAD);
        uint64_t bell = ring ? JCASD__LOAD(ring->bell) : 0;
        if (ring && jcasd__take(radio, depth, beam)) {
            if (spin_ns) radio->next_rests = 0;
            return 0;
        }
        if (error && error != -ENOTCONN) return error;
        int64_t left_ns = most_ns - (now_ns - began_ns);
        if (left_ns <= 0) return -ETIMEDOUT;
        struct timespec nap = {0, left_ns < JCASD__LOOK_NS ? left_ns : (int64_t)JCASD__LOOK_NS};
        if (!ring) {
            nanosleep(&nap, NULL);
        } else if (now_ns - began_ns >= spin_ns) {
            /* Where the daemon needs this very core, staying awake only delays it. So after each
             * wait in a row that outlasts the spin, twice as many sleep at once. */
            if (spin_ns) {
                int rests = radio->rests = radio->next_rests;
                if (rests < JCASD__MOST_RESTS) radio->next_rests = rests ? 2 * rests : 1;
                spin_ns = 0;
            }
            JCASD__STORE(ring->asleep, 1);
            JCASD__FENCE();
            syscall(SYS_futex, &ring->bell, JCASD__FUTEX_WAIT, (uint32_t)bell, &nap);
        } else {
#ifdef __x86_64__
            __builtin_ia32_pause();
#endif
        }
    }
}

static inline int jcasd__send(jcasd_radio *radio, size_t length) {
    radio->length = length <= JCASD_ESTIMATE_BYTES ? length : 0;
    if (!radio->length) return -EMSGSIZE;
    memset(radio->frame + length, 0, 8);
    if (radio->memory) jcasd__post(radio);
    return jcasd__follow(radio, jcasd_now_ns()); /* afterwards, so that it delays no estimate */
}

/* Each function below that returns an int gives 0, or an errno negated. */

static inline void jcasd_close(jcasd_radio *radio) {
    jcasd__detach(radio);
    free(radio->frame), free(radio->beam);
    radio->frame = radio->beam = NULL;
}

/* `name` is the daemon's sockets.shared_memory. The daemon need not be running yet.
 * -EACCES: this user may not open the mailbox. -EPROTO: it has another layout. */
static inline int jcasd_open(jcasd_radio *radio, const char *name) {
    memset(radio, 0, sizeof *radio);
    radio->spin_ns = 500000, radio->file = -1;
    const char *folder = name[0] == '/' ? "" : "/dev/shm/jcasd-";
    if (snprintf(radio->path, sizeof radio->path, "%s%s", folder, name) >= PATH_MAX)
        return -ENAMETOOLONG;
    /* Only the pages in use take memory. */
    radio->frame = (uint8_t *)malloc(JCASD_ESTIMATE_BYTES + 2 * JCASD__KEY_BYTES);
    radio->beam = (uint8_t *)malloc(JCASD_BEAM_BYTES);
    int error = radio->frame && radio->beam ? jcasd__follow(radio, jcasd_now_ns()) : -ENOMEM;
    if (!error || error == -ENOTCONN) return 0;
    jcasd_close(radio);
    return error;
}

/* Sends an estimate and never waits. -ENOTCONN: there is no mailbox yet, and the estimate is kept
 * for it until the next is sent. -EINVAL, -EMSGSIZE: it is malformed, or too large. */
static inline int jcasd_send(jcasd_radio *radio, const jcasd_estimate *estimate) {
    static const size_t sizes[] = {8, 16, 4};
    int axes = 0, kinds = !!estimate->h + !!estimate->y + !!estimate->power_db;
    if (kinds != 1 || (unsigned)estimate->dtype > JCASD_CINT16) return -EINVAL;
    size_t bytes = estimate->power_db ? 0 : sizes[estimate->dtype];
    for (; axes < 3 && estimate->shape[axes] && bytes <= JCASD_ESTIMATE_BYTES; axes++)
        bytes *= estimate->shape[axes];
    if (estimate->power_db ? !estimate->probe_count : !axes) return -EINVAL;
    if (bytes + 10 * (size_t)estimate->probe_count > JCASD_ESTIMATE_BYTES) return -EMSGSIZE;
    return jcasd__send(radio, jcasd__encode(radio->frame, estimate, axes, bytes));
}

/* The same for an estimate message that you have packed yourself. */
static inline int jcasd_send_frame(jcasd_radio *radio, const void *frame, size_t length) {
    if (length <= JCASD_ESTIMATE_BYTES) memcpy(radio->frame, frame, length);
    return jcasd__send(radio, length);
}

/* The newest beam, not yet received, for one of this radio's last four estimates. It stays good
 * until the next jcasd_receive or jcasd_ask. -ETIMEDOUT: none came. A timeout of 0 only looks. */
static inline int jcasd_receive(jcasd_radio *radio, jcasd_value *beam, int64_t timeout_ns) {
    return jcasd__await(radio, JCASD__SLOTS, beam, timeout_ns);
}

/* Sends an estimate and waits for the beam that answers it, and no other. */
static inline int jcasd_ask(jcasd_radio *radio, const jcasd_estimate *estimate, jcasd_value *beam,
                            int64_t timeout_ns) {
    int error = jcasd_send(radio, estimate);
    beam->at = beam->end = NULL;
    if (!error || error == -ENOTCONN) error = jcasd__await(radio, 1, beam, timeout_ns);
    radio->length = 0; /* a later daemon must not answer what nobody waits for */
    return error;
}

#endif
