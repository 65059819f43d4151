site_name: faultgraph
site_description: Block diagrams in YAML for on-line system identification and fault detection
site_dir: build/site
strict: true
hooks: [tools/site_hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the reader's own, and none from another host
  features: [navigation.tabs, navigation.footer, toc.integrate, content.code.copy]
  palette: {primary: blue grey}
extra:
  generator: false
  polyfills: [vendor/iframe-worker.js] # or else the offline plugin names a copy on the web
extra_css: [site.css]

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - offline
  - mkdocstrings:
      enable_inventory: false
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_attribute_values: false
            show_labels: false
            show_bases: false
            show_overloads: false
            show_if_no_docstring: true
            inherited_members: true
            separate_signature: true
            docstring_section_style: list
            docstring_options: {warnings: false}

nav:
  - Start:
      - index.md
      - Tutorial: tutorial.md
      - choosing.md
      - Gallery:
          - Overview: gallery/index.md
          - Your own chain: gallery/own-chain.md
          - A false alarm: gallery/false-alarm.md
          - Drifts and jumps: gallery/wavelets.md
          - Three tanks: gallery/three-tanks.md
          - A battery cell: gallery/battery.md
          - A bearing: gallery/bearing.md
          - A fleet: gallery/fleet.md
          - A microcontroller: gallery/device.md
      - CHANGELOG.md
  - How to:
      - Read a data file: data.md
      - Monitor a plant: plants.md
      - Watch one signal: changes.md
      - Watch many sensors: many-sensors.md
      - Watch a control loop: control-loops.md
      - Diagnose from equations: physics.md
      - Find a model: identify.md
      - Segment a record: segmentation.md
      - Simulate faults: simulation.md
      - Score and calibrate: studies.md
      - Debug: debugging.md
      - Draw, plot and report: pictures.md
      - Build in a browser: editor.md
      - Run streams and fleets: streams.md
      - Connect to a plant: live.md
      - Export to a device: export.md
      - Write a block: writing-blocks.md
  - Methods:
      - Sources: methods.md
      - ARX drifts and jumps: trend-rls.md
      - On-line LASSO: online-lasso.md
      - LASSO and CUSUM: lasso-cusum.md
      - Stochastic complexity: arma-complexity.md
      - Accuracy: accuracy.md
      - Performance: performance.md
      - Benchmarks: benchmarks/README.md
  - Reference:
      - Graph format: graph-format.md
      - Time and rates: time.md
      - Alarm rules: alarms.md
      - Blocks: blocks.md
      - Commands: commands.md
      - Python: python.md
      - Limits and compatibility: limits.md
      - Architecture: architecture.md
      - CONTRIBUTING.md
