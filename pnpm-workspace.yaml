packages:
  - packages/*
  - services/*
  - tests
  - bench
