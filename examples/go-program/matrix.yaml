targets:
  - distro: debian
    codename: trixie
    arch: [amd64, arm64]

defaults:
  # go downloads as it would anywhere. debfarm records that once, and then replays it.
  network: record
