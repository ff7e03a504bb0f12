# Save this as .gitlab/packages.yml. The job `plan` in gitlab.yml appends a job for each target to it.
variables:
  GIT_DEPTH: "0"
  GIT_SUBMODULE_STRATEGY: recursive
  DOCKER_HOST: tcp://docker:2376
  DOCKER_TLS_CERTDIR: /certs
  DOCKER_TLS_VERIFY: "1"
  DOCKER_CERT_PATH: /certs/client

default:
  image: node:20
  services: [docker:dind]
  tags: [$TARGET_ARCH] # tag each runner with the architectures that it runs, natively or with QEMU
  before_script:
    - npm install --global "$DEBFARM_PACKAGE"

publish:
  stage: deploy
  rules:
    - if: $CI_COMMIT_TAG
  resource_group: apt-repository
  services: []
  tags: [amd64]
  script:
    - apt-get update && apt-get install -y rsync
    - chmod 600 "$SSH_KEY"
    - export RSYNC_RSH="ssh -i $SSH_KEY -o UserKnownHostsFile=$SSH_KNOWN_HOSTS"
    - gpg --batch --import "$SIGNING_KEY"
    - debfarm merge shards/*
    - rsync -rt "$APT_FOLDER/" /tmp/apt/
    - debfarm publish --repo /tmp/apt --url "$APT_URL"
    - rsync -rt --exclude InRelease /tmp/apt/ "$APT_FOLDER/"
    - rsync -rt /tmp/apt/ "$APT_FOLDER/"
