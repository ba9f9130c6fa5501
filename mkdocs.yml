site_name: prefgeo
site_description: Geostatistics under preferential sampling
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
nav:
  - Guide:
      - Start here: index.md
      - Reading your data: input.md
      - Making maps: maps.md
      - Depths, mixed layers and currents: profiles.md
      - Biased tags and bad data: tags.md
      - Can I trust the map?: validation.md
      - The animals' preference: preference.md
      - Reports and files: report.md
      - Large data and many fits: large.md
      - Positions and tracks: movement.md
      - Behaviour and populations: behaviour.md
  - Evidence:
      - Accuracy: accuracy.md
      - Speed: speed.md
      - Running the benchmarks: benchmarks.md
  - Reference:
      - Glossary: glossary.md
      - Conventions: conventions.md
      - File formats: formats.md
      - The atlas, the sea floor and other grids: atlas.md
      - The map's model: model.md
      - The animal models: animal-models.md
      - Architecture: architecture.md
      - Commands: commands.md
      - Functions and classes:
          - Reading and geography: reference/reading.md
          - Maps: reference/maps.md
          - Validation: reference/validation.md
          - Movement, behaviour and populations: reference/animals.md
          - Figures: reference/figures.md
          - Results, errors and types: reference/results.md
          - Parts, samplers and the engine: reference/extending.md
validation:
  anchors: warn
markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
extra_javascript:
  - https://cdnjs.cloudflare.com/ajax/libs/mathjax/3.2.2/es5/tex-chtml.min.js
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: true }
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
