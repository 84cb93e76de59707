site_name: paretrust
site_description: Multiobjective trust-region optimization of costly black boxes
strict: true

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - index.md
      - install.md
      - migrating.md
  - Guides:
      - minimize.md
      - front.md
      - continuation.md
      - formulas.md
      - variables.md
      - constraints.md
      - external-programs.md
      - command-line.md
      - understanding.md
      - plots-and-progress.md
      - journal.md
      - earlier-data.md
      - parallel.md
      - ask-tell.md
      - laboratory.md
      - frameworks.md
  - Reference:
      - reference.md
      - options.md
      - journal-format.md
      - glossary.md
  - The method:
      - method.md
      - paper-map.md
  - Benchmarks:
      - front-benchmarks.md
      - performance.md
      - paper-experiments.md
      - ablation.md
  - contributing.md
