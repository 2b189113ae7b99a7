# Larger instances than mixed, from nearly straight lines to wide turns, for a policy inside the search.
name: improve
targets: [30, 400]
vehicles: [2, 6]
radius: [0, 0.1]
headings: 8
box: [0, 0, 1, 1]
clustered: 0.25
