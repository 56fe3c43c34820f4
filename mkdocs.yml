site_name: rdbench
site_description: A benchmark suite for estimators of the rate-distortion function
site_dir: build/docs
use_directory_urls: false # so that it opens from a folder, with no server
hooks: [tools/docs_hooks.py]

theme:
  name: material
  font: false # nothing is loaded from the web
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

plugins:
  - search:
      separator: '[\s\-,:=()\[\]"`/]+|\.(?!\d)'
      pipeline: [] # no stop words, for options have such names as `against`
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            heading_level: 3
            members: false

extra_javascript: [search.js]
markdown_extensions: [pymdownx.superfences, pymdownx.highlight, {toc: {permalink: true}}]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - Write a solver: solvers.md
      - Debug it, sweep it and use its solutions: developing.md
      - Check a neural network: networks.md
      - Enter the best known curves: best-known.md
      - Find the limit of your data: curve.md
      - Find that of images, fields and sound: signals.md
      - Measure your codec: codecs.md
      - Use your own distortion: distortions.md
      - Bound an unknown optimum: bounds.md
      - Add sources and suites: registry.md
      - Make a test problem from your own model: own-model.md
      - Use cores, GPUs and clusters: running.md
      - Test a solver in its own repository: own-repository.md
      - Draw a figure for a paper: figures.md
      - Publish a leaderboard: leaderboard.md
  - Reference:
      - Commands and Python: python.md
      - Glossary: glossary.md
      - Sources and tasks: sources.md
      - Data files: files.md
      - Trees: tree.md
      - How results are measured: measurement.md
      - Records: records.md
      - Regressions: regressions.md
      - Upgrading: changelog.md
  - Results:
      - Published records: results.md
      - The WGD paper, reproduced: reproduction.md
      - Performance: performance.md
  - Development:
      - Architecture: architecture.md
      - Contributing: contributing.md
