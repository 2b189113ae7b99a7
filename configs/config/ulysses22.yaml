name: ulysses22
targets: 21
vehicles: 3
radius: 2
headings: 8
box: [33.48, -5.21, 41.23, 26.15]
clustered: 0
