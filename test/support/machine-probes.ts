const connectTo = (address: string) =>
  `perl -MIO::Socket::IP -e '$s = IO::Socket::IP->new(LocalHost => "${address}", Listen => 1) or die $@;
    print IO::Socket::IP->new(PeerHost => "${address}", PeerPort => $s->sockport)->peerhost, "\\n"'`;

/** Shell lines, and what they print on one of Debian's build machines. */
export const MACHINE_PROBES = [
  {
    title: "can write 128 MiB to /dev/shm",
    script: "head -c 128M /dev/zero >/dev/shm/large; stat -c %s /dev/shm/large; rm /dev/shm/large",
    prints: String(128 << 20),
  },
  {
    title: "can run a program in /dev/shm, /tmp, /var/tmp and /run/lock",
    script: "for at in /dev/shm /tmp /var/tmp /run/lock; do cp /bin/echo $at; $at/echo -n x; done; echo",
    prints: "xxxx",
  },
  { title: "has loopback over IPv4", script: connectTo("127.0.0.1"), prints: "127.0.0.1" },
  { title: "has loopback over IPv6", script: connectTo("::1"), prints: "::1" },
  { title: "has a full host name", script: "hostname -f", prints: "debfarm" },
  { title: "can open a terminal", script: "script -qec tty /dev/null | cut -c 1-9", prints: "/dev/pts/" },
  { title: "has /dev/fd", script: "bash -c 'cat <(echo piped)'", prints: "piped" },
  { title: "reads an empty stdin", script: "wc -c", prints: "0" },
  {
    title: "finds programs in /usr/games",
    script: 'echo "$PATH" | grep -o /usr/games',
    prints: "/usr/games",
  },
  { title: "has /etc/mtab", script: "grep -c ' /proc proc ' /etc/mtab", prints: "1" },
  {
    title: "ignores and blocks no signal",
    script: "env --list-signal-handling true; echo none",
    prints: "none",
  },
  {
    title: "has an init that reaps orphans",
    script: `orphan=$(sh -c 'true & echo $!')
      for try in $(seq 300); do if [ -e /proc/$orphan ]; then sleep 0.1; fi; done
      test -e /proc/$orphan || echo reaped`,
    prints: "reaped",
  },
  {
    title: "has the usual limits for open files, the stack and core files",
    script: "echo $(ulimit -n) $(ulimit -s) $(ulimit -c); ulimit -n 16384",
    prints: "1024 8192 0",
  },
];

/** Leaves each probe's output in probe-INDEX. */
export const PROBE_SCRIPT = MACHINE_PROBES.map(
  ({ script }, index) => `(${script}\n) >"$OUT/probe-${index}" 2>&1 || true`,
).join("\n");
