targets:
  - distro: debian
    codename: trixie
    arch: [amd64, arm64]

defaults:
  # pip, nodeenv and npm download as they would anywhere. debfarm records that once, and then replays it.
  network: record
