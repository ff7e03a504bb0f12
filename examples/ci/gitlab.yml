# Save this as .gitlab-ci.yml, and gitlab-packages.yml as .gitlab/packages.yml. The runners must allow Docker in
# Docker. For a tag it publishes to a web server over ssh.
#
# Set the protected file variables SIGNING_KEY (`gpg --armor --export-secret-keys KEY`), SSH_KEY and SSH_KNOWN_HOSTS,
# and the variables APT_URL, APT_FOLDER (such as deploy@host:/srv/www/hello) and DEBFARM_PACKAGE.
# DEBFARM_PACKAGE is the path or URL of the tarball that `npm pack` makes of debfarm.
plan:
  stage: build
  image: node:20
  variables: { GIT_DEPTH: "0", GIT_SUBMODULE_STRATEGY: recursive }
  script:
    - npm install --global "$DEBFARM_PACKAGE"
    - cp .gitlab/packages.yml pipeline.yml
    - debfarm plan --format gitlab --locked >>pipeline.yml
  artifacts:
    paths: [pipeline.yml]

packages:
  stage: test
  trigger:
    include:
      - { artifact: pipeline.yml, job: plan }
    strategy: depend
