/*
 * delay-line SERVER_NAMESPACE CONTROL_FILE
 *
 * Joins this network namespace (the clients') to the servers' with a tun device called "line" at each end, and holds
 * back every packet on its way to the servers. The kernel's netem would do that, but many machines lack the module.
 */
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sched.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

enum { PACKET_BYTES = 65536, QUEUE_LENGTH = 512, SECOND_NS = 1000000000 };

/* The control file, which is mapped: others read the count and change the delay at any time. */
struct control {
  volatile int64_t delay_us;
  /* TCP segments with data that the clients have sent. A request under 64 kB is one segment. */
  volatile int64_t requests;
};

struct packet {
  int64_t due_ns;
  ssize_t length;
  char bytes[PACKET_BYTES];
};

static struct packet queue[QUEUE_LENGTH];
static unsigned oldest, queued;

static int64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * SECOND_NS + now.tv_nsec;
}

static int open_end(void) {
  struct ifreq device = {.ifr_name = "line", .ifr_flags = IFF_TUN | IFF_NO_PI};
  int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
  if (fd < 0 || ioctl(fd, TUNSETIFF, &device) < 0) err(1, "/dev/net/tun");
  return fd;
}

static int has_tcp_data(const struct packet *packet) {
  const struct ip *ip = (const void *)packet->bytes;
  if (ip->ip_v != 4 || ip->ip_p != IPPROTO_TCP) return 0;
  const struct tcphdr *tcp = (const void *)(packet->bytes + 4L * ip->ip_hl);
  return packet->length > 4L * (ip->ip_hl + tcp->th_off);
}

/* A packet that cannot be written is lost, as on a real network, and TCP sends it again. */
static void forward(int to, const struct packet *packet) {
  if (write(to, packet->bytes, packet->length) < 0) return;
}

static void queue_from_clients(int clients, struct control *control) {
  if (queued == 0) oldest = 0;
  struct packet *packet = &queue[(oldest + queued) % QUEUE_LENGTH];
  packet->length = read(clients, packet->bytes, PACKET_BYTES);
  if (packet->length <= 0) return;
  packet->due_ns = now_ns() + control->delay_us * 1000;
  control->requests += has_tcp_data(packet);
  queued++;
}

/* Returns the nanoseconds until the next packet is due, or a second if none waits. */
static int64_t send_due_packets(int servers) {
  for (; queued > 0; queued--, oldest = (oldest + 1) % QUEUE_LENGTH) {
    int64_t wait_ns = queue[oldest].due_ns - now_ns();
    if (wait_ns > 0) return wait_ns;
    forward(servers, &queue[oldest]);
  }
  return SECOND_NS;
}

int main(int argc, char **argv) {
  if (argc != 3) errx(2, "usage: delay-line SERVER_NAMESPACE CONTROL_FILE");
  struct control *control = mmap(NULL, sizeof *control, PROT_READ | PROT_WRITE, MAP_SHARED, open(argv[2], O_RDWR), 0);
  if (control == MAP_FAILED) err(1, "%s", argv[2]);
  int clients = open_end();
  int own_namespace = open("/proc/self/ns/net", O_RDONLY);
  if (setns(open(argv[1], O_RDONLY), CLONE_NEWNET) < 0) err(1, "%s", argv[1]);
  int servers = open_end();
  /* The clients enter their namespace by this process's pid. */
  if (setns(own_namespace, CLONE_NEWNET) < 0) err(1, "the clients' namespace");
  /* By default the kernel may fire a timer 50 µs late, which is a quarter of a usual delay. */
  prctl(PR_SET_TIMERSLACK, 1);

  static struct packet answer;
  for (;;) {
    int64_t wait_ns = send_due_packets(servers);
    struct timespec timeout = {wait_ns / SECOND_NS, wait_ns % SECOND_NS};
    struct pollfd ends[] = {{servers, POLLIN, 0}, {clients, queued < QUEUE_LENGTH ? POLLIN : 0, 0}};
    if (ppoll(ends, 2, &timeout, NULL) <= 0) continue;
    if (ends[0].revents && (answer.length = read(servers, answer.bytes, PACKET_BYTES)) > 0) forward(clients, &answer);
    if (ends[1].revents & POLLIN) queue_from_clients(clients, control);
  }
}
