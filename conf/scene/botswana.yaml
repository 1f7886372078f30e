name: botswana
