# Checks only what a pull request adds, so a published entry's dead link cannot fail it.
name: submission
on:
  pull_request:
    paths: ["results/**"]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      # The judge and the check come from the base branch, so that an entry is held to those. A pull
      # request can edit this file, though, so a pass proves nothing if it changes more than
      # results/. What protects a maintainer is reading that diff, and `make tables` after the
      # merge, which scores every new record again. This job has no secrets and cannot write.
      - run: git worktree add --detach ../base "origin/$GITHUB_BASE_REF"
      - run: pip install --constraint ../base/constraints.txt "../base[onnx]"
      - run: python ../base/tools/check_submission.py "origin/$GITHUB_BASE_REF"
