/* Preloaded, it makes any file called spidev* a spidev device that keeps the kernel's rules.
 * Each call adds a line to SPIDEV_LOG: the file, then hz:cs_change:bytes for each transfer.
 * A call takes SPIDEV_DELAY_US, and fails while the file SPIDEV_BROKEN exists. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static int fail(int cause) {
    errno = cause;
    return -1;
}

int ioctl(int descriptor, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    struct spi_ioc_transfer *transfers = va_arg(rest, void *);
    va_end(rest);
    char link[64], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (_IOC_TYPE(request) != SPI_IOC_MAGIC || readlink(link, path, sizeof path - 1) < 0 ||
        strncmp(basename(path), "spidev", 6))
        return syscall(SYS_ioctl, descriptor, request, transfers);
    if (getenv("SPIDEV_BROKEN") && !access(getenv("SPIDEV_BROKEN"), F_OK)) return fail(ESHUTDOWN);
    if ((unsigned)request == SPI_IOC_RD_MODE) return 0;

    unsigned count = _IOC_SIZE(request) / sizeof *transfers, buffered = 0;
    if ((unsigned)request != SPI_IOC_MESSAGE(count)) return fail(ENOTTY);
    for (unsigned k = 0; k < count; k++) buffered += (transfers[k].len + 127) / 128 * 128;
    if (buffered > 4096) return fail(EMSGSIZE); /* as on arm64 */
    if (getenv("SPIDEV_DELAY_US")) usleep(atoi(getenv("SPIDEV_DELAY_US")));
    if (!getenv("SPIDEV_LOG")) return 0;

    FILE *log = fopen(getenv("SPIDEV_LOG"), "a");
    fputs(basename(path), log);
    for (unsigned k = 0; k < count; k++) {
        fprintf(log, " %u:%u:", transfers[k].speed_hz, transfers[k].cs_change);
        for (unsigned at = 0; at < transfers[k].len; at++)
            fprintf(log, "%02x", ((uint8_t *)(uintptr_t)transfers[k].tx_buf)[at]);
    }
    fputc('\n', log);
    return fclose(log);
}
