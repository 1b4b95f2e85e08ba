@rem Windows lacks exec, which "npm start" uses so that no shell stands between npm and a signal.
@%*
