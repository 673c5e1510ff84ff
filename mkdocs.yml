site_name: simroute
site_description: Simulate and compare adaptive routing policies under uncertain travel times

# The built site opens straight from disk and loads nothing from the network.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 2 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [griffe_inherited_docstrings]
            filters: ["!^_", "!^model_config$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            # Both would name private modules and classes.
            show_bases: false
            show_source: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/edge-table.md
      - guides/street-map.md
      - guides/observations.md
      - guides/own-laws.md
      - guides/choose-a-policy.md
      - guides/changing-traffic.md
      - guides/information.md
      - guides/wrong-belief.md
      - guides/dependent-edges.md
      - guides/correlated-risk.md
      - guides/cheapest-route.md
      - guides/own-policy.md
      - guides/training.md
      - guides/own-simulation.md
      - guides/fleet.md
      - guides/real-service.md
      - guides/fleet-size.md
      - guides/own-dispatch-rule.md
      - guides/python-studies.md
      - guides/figures.md
      - guides/large-studies.md
      - guides/oracles.md
      - guides/chance-constraints.md
      - guides/bandwidth.md
      - guides/robust-constraints.md
      - guides/project.md
  - Reference:
      - reference/commands.md
      - reference/scenarios.md
      - reference/fleets.md
      - reference/logs.md
      - reference/calibration.md
      - reference/validation.md
      - reference/what-ifs.md
      - reference/move-up.md
      - reference/conditions.md
      - reference/policies.md
      - reference/networks.md
      - reference/maps.md
      - reference/openstreetmap.md
      - reference/gis.md
      - reference/turns.md
      - reference/places.md
      - reference/tables.md
      - reference/results.md
      - reference/reports.md
      - reference/glossary.md
      - Python API:
          - reference/api/index.md
          - reference/api/study.md
          - reference/api/network.md
          - reference/api/io.md
          - reference/api/laws.md
          - reference/api/policies.md
          - reference/api/engine.md
          - reference/api/gym.md
          - reference/api/fleet.md
          - reference/api/report.md
          - reference/api/optimize.md
          - reference/api/oracles.md
          - reference/api/chance.md
          - reference/api/robust.md
  - Background:
      - methods.md
      - speed.md
      - development.md
