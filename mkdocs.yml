site_name: skquant
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false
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
  - Which tool: index.md
  - Tutorial: tutorial.md
  - Pipelines: pipelines.md
  - A bit budget: budget.md
  - Codebooks and plots: codebooks.md
  - Export to ONNX: export.md
  - C for a device: device.md
  - Arrays: arrays.md
  - A bound, an SQNR or a size: targets.md
  - Checkpoints: checkpoints.md
  - Large data: large-data.md
  - HDF5 and netCDF: hdf5.md
  - Reading from C: c-decoder.md
  - The method: method.md
  - The format: format.md
  - The format of tiles: format-tiles.md
  - The format of planes: format-planes.md
  - Performance: performance.md
  - Limits: limits.md
  - Glossary: glossary.md
  - API reference: api.md
  - Contributing: contributing.md
