name: att48
targets: 47
vehicles: 3
radius: 394
headings: 8
box: [10, 10, 7762, 5184]
clustered: 0
