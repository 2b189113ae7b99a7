name: eil51
targets: 50
vehicles: 3
radius: 4
headings: 8
box: [5, 6, 63, 69]
clustered: 0
