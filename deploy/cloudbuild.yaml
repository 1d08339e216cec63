# Continuous deployment: point a Cloud Build trigger at this file.
# Run "looker-writeback deploy" once by hand first. That makes what --skip-setup leaves alone.
substitutions:
  # Each may stay empty. _ENV is an environment of hub.yaml. _REGION and _NAME go before its own.
  _ENV: ""
  _REGION: ""
  _NAME: ""

steps:
  - id: install
    name: node:24
    # The next image has gcloud but no Node, so Node travels in a volume.
    script: npm ci && cp -a /usr/local/. /node/
    volumes: [{ name: node, path: /node }]

  - id: test
    name: node:24
    script: |
      #!/bin/sh
      if [ ! -f hub.test.yaml ]; then echo "There is no hub.test.yaml, so nothing is tested."; exit 0; fi
      npx --no looker-writeback test ${_ENV:+"--env=$_ENV"}

  - id: deploy
    name: gcr.io/google.com/cloudsdktool/google-cloud-cli:slim
    script: |
      #!/bin/sh
      export PATH="/node/bin:$PATH"
      # An environment's project goes before the build's.
      export GOOGLE_CLOUD_PROJECT="$PROJECT_ID"
      npx --no looker-writeback deploy --skip-setup ${_ENV:+"--env=$_ENV"} ${_REGION:+"--region=$_REGION"} ${_NAME:+"--name=$_NAME"}
    volumes: [{ name: node, path: /node }]

options:
  automapSubstitutions: true
  logging: CLOUD_LOGGING_ONLY
timeout: 1200s
