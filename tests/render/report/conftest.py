from report_support import page_of as page_of
