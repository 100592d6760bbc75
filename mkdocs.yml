site_name: mesa-foodweb
strict: true
use_directory_urls: false # so that site/index.html opens from the disk

theme:
  name: material
  font: false # no request leaves the reader's machine
  palette: { primary: teal }
  features: [content.code.copy, navigation.sections, navigation.footer]

exclude_docs: pictures/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { returns_multiple_items: false }
            docstring_section_style: list
            inherited_members: true # those that api.md lists
            merge_init_into_class: true
            preload_modules: [inference] # for the base of the results
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start: index.md
  - tutorial.md
  - glossary.md
  - How to:
      - your-table.md
      - own-model.md
      - communities.md
      - app.md
      - planning.md
      - experiments.md
      - ensembles.md
      - landscapes.md
      - behaviour.md
      - other-tools.md
  - Methods:
      - discovery.md
      - comparing.md
      - fitting.md
      - state-space.md
      - forecasting.md
      - metrics.md
  - Reference:
      - data.md
      - results.md
      - scenarios.md
      - model.md
      - odes.md
      - api.md
      - references.md
  - Evidence:
      - accuracy.md
      - performance.md
      - thesis.md
  - development.md
