site_name: windex_xr
site_description: Extreme winds on xarray
# The built pages open from a disk, and load nothing from another host.
use_directory_urls: false

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [scripts/api_methods.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Choosing a method: choosing.md
      - Recipes: recipes.md
      - Command line: command-line.md
  - From series to extremes:
      - Inputs: inputs.md
      - Extremes: extremes.md
      - Thresholds: thresholds.md
      - Directions and months: sectors.md
  - One site at a time:
      - Fits and levels: fits.md
      - Intervals: intervals.md
      - Tests and model comparison: diagnostics.md
      - Trends: trends.md
      - Bayesian fits: bayes.md
      - Priors from other fits: priors.md
  - Pooling sites:
      - Regional analysis: regional.md
      - Regional bounds: regional-bounds.md
      - Forming regions: regions.md
      - Region of influence: neighbourhoods.md
      - Places without a record: ungauged.md
      - Hierarchical model: hierarchical.md
      - Hierarchical levels: hierarchical-levels.md
  - Handing over:
      - Status: status.md
      - Engineering: engineering.md
      - Figures: figures.md
      - Output files: outputs.md
      - Report: report.md
      - Repeatable runs: config.md
  - Trust and scale:
      - Calibration: calibration.md
      - Performance: performance.md
      - Clusters: clusters.md
  - Reference:
      - Methods: methods.md
      - Papers: papers.md
      - API: api.md
      - Architecture: architecture.md
