tokens:
    - name: risk
      sha256: 19de76f265d49f92d0a18f1a4126f43088cd031b17400bf1f8e71d7e81372f75
      all_books: true
    - name: plain
      sha256: aa5228737ffc6ce422918418d5c62ff87e0234623b04f797140cf59aa319d145
      books:
        - plain
