name: kroA100
targets: 99
vehicles: 3
radius: 200
headings: 8
box: [19, 24, 3955, 1969]
clustered: 0
