name: ulysses16
targets: 15
vehicles: 3
radius: 2
headings: 8
box: [33.48, -5.21, 41.23, 26.15]
clustered: 0
