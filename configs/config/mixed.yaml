# Many sizes, fleets and radii, for a policy that is to serve them all.
name: mixed
targets: [30, 90]
vehicles: [2, 5]
radius: [0.02, 0.08]
headings: 8
box: [0, 0, 1, 0.7]
clustered: 0.25
