-- Lets a caller send a script again after its reply was lost, without the script's effect happening twice.
local receipts = {}

-- Runs `work`, unless the receipt shows that this call has run. Either way it returns the result, a string.
function receipts.once(receiptKey, work)
  local earlierResult = redis.call('GET', receiptKey)
  if earlierResult then return earlierResult end
  local result = work()
  redis.call('SET', receiptKey, result, 'PX', constants.RECEIPT_TTL_MS)
  return result
end

return receipts
