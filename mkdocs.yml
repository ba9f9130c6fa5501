site_name: prefgeo
site_description: Geostatistics under preferential sampling
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
nav:
  - Start:
      - Install, a first map and tutorials: index.md
      - Glossary: glossary.md
      - Conventions: conventions.md
  - Making maps:
      - Reading tag data: input.md
      - Fitting and predicting: maps.md
      - Bad tags and calibration: tags.md
      - A report to send: report.md
      - The atlas and the sea floor: atlas.md
      - Several depths, sections and density: profiles.md
      - Mixed layers, bottom temperature and currents: quantities.md
      - What each platform adds: planning.md
      - Regions, coasts and samplers: samplers.md
      - Projections, polygons and land: geography.md
      - Validation: validation.md
      - Very many rows: large.md
      - Many fits at once: parallel.md
      - Saving: saving.md
  - Animals:
      - Where the animal was: movement.md
      - Geolocation from light and temperature: geolocation.md
      - Behavioural states: behaviour.md
      - Populations: population.md
  - Evidence:
      - Accuracy: accuracy.md
      - Speed: speed.md
      - Running the benchmarks: benchmarks.md
  - Methods:
      - The model: model.md
      - The sampler for centres: mcmc.md
      - Names in the paper and in TMB: symbols.md
      - Architecture: architecture.md
  - Reference:
      - Commands: commands.md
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
