tokens:
    - name: risk
      sha256: 8aeb10fe6bf9de8e4dd20f4436aef4bbb6a796ff63b18b339197f69b8dd884cd
      all_books: true
    - name: plain
      sha256: 08bf127e09a1515372c9b67360ec00318d9d5a9272d75896e27e97551ca34074
      books:
        - plain
