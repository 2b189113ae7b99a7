name: gr96
targets: 95
vehicles: 3
radius: 4
headings: 8
box: [-37.15, -23.31, 36.48, 57.3]
clustered: 0
