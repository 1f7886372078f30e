site_name: hsigraph
site_dir: build/site
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false  # it would come from the web
hooks: [docs/hooks.py]
exclude_docs: "*.py"
markdown_extensions: [pymdownx.superfences]  # for code inside a list
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 2
nav:
  - index.md
  - Tutorials: [tutorials/named_map.md, tutorials/network.md, tutorials/few_labels.md]
  - Manual: [command.md, viewer.md, teaching.md, learner.md, checking.md, unmixing.md, campaigns.md, files.md, tables.md, scenes.md, auto.md, faults.md, methods.md, operators.md, experiments.md]
  - Figures: [results.md, benchmarks.md]
  - glossary.md
  - Development: [architecture.md, contributing.md]
