name: ksc
