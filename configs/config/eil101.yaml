name: eil101
targets: 100
vehicles: 3
radius: 4
headings: 8
box: [2, 3, 67, 77]
clustered: 0
