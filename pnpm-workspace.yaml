packages:
  - apps/*
  - packages/*
  - services/*
  - tests
  - tests/harness
  - bench

# The harness uses packages whose own tests use the harness.
ignoreWorkspaceCycles: true
