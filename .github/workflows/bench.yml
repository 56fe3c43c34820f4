name: bench
on: pull_request
permissions:
  contents: read
env:
  # torch without several gigabytes of CUDA
  PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu
jobs:
  compare:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Compare with the base, on this one machine
        shell: bash
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: make --silent bench-compare | tee comparison.txt
      - if: always()
        run: sed 's/^/    /' comparison.txt >> "$GITHUB_STEP_SUMMARY"
