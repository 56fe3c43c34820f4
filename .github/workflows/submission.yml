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
      # The judge, the list of published records and the check come from the base branch.
      - run: git worktree add --detach ../base "origin/$GITHUB_BASE_REF"
      - run: pip install --constraint ../base/constraints.txt "../base[onnx]"
      - run: python ../base/tools/check_submission.py "origin/$GITHUB_BASE_REF"
