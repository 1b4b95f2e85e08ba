packages:
  - packages/*
  - services/*
  - tests
  - bench

# The harness uses packages whose own tests use the harness.
ignoreWorkspaceCycles: true
