local nextCount = require('counter')
return function(name)
  return constants.GREETING .. name .. nextCount()
end
