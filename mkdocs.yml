site_name: skquant
strict: true
use_directory_urls: false  # so that the built site can be read without a server
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false
extra_css: [style.css]
markdown_extensions:
  - md_in_html
  - pymdownx.highlight
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Start:
      - Which tool: index.md
      - Tutorial: tutorial.md
      - Examples: examples.md
  - Features of a table:
      - Pipelines: pipelines.md
      - A bit budget: budget.md
      - C for a device: device.md
      - Export to ONNX: export.md
      - Codebooks and plots: codebooks.md
  - Storing arrays:
      - Arrays: arrays.md
      - A bound, an SQNR or a size: targets.md
      - The command: command.md
      - Checkpoints: checkpoints.md
      - HDF5 and netCDF: hdf5.md
      - Large data: large-data.md
      - Reading from C: c-decoder.md
  - Performance:
      - At a glance: performance.md
      - The estimators: performance-estimators.md
      - Arrays: performance-arrays.md
  - Reference:
      - API reference: api.md
      - Limits: limits.md
      - Glossary: glossary.md
      - The method: method.md
      - The format: format.md
      - The format of tiles: format-tiles.md
      - The format of planes: format-planes.md
      - Contributing: contributing.md
